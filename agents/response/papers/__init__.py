"""Methods that are kept because the papers use them: `kkt`, fixed blocks and primal-dual."""
