"""The primal-dual program of Ye et al. (2019): profit, less a penalty on the duality gap."""
