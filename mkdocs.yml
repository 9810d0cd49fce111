# The manual as a site. Build it with: zensical build --strict
site_name: nashgrid
site_description: Market power in electricity markets, with a proof
site_dir: build/site
use_directory_urls: false  # so that the built site also opens from a folder

theme:
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_signature_annotations: true
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_", "!^model_"]

nav:
  - Start: index.md
  - Tutorial: tutorial.md
  - How to:
      - A whole study: how-to/a-whole-study.md
      - Your own market: how-to/your-own-market.md
      - Settings for real markets: real-markets.md
      - Fleets on a grid: fleets.md
      - Check your model against history: how-to/backtest.md
      - Assess a firm: how-to/assess-a-firm.md
      - Audit real offers: how-to/audit.md
      - Test a merger: how-to/merger.md
      - Keep the grid safe against outages: how-to/security.md
      - One zone, two, or nodal prices: how-to/zones.md
      - Should redispatch be a market: how-to/redispatch-market.md
      - What virtual bids do to prices: how-to/virtual-bids.md
      - Write your own strategy: how-to/your-own-strategy.md
      - Train a learner: how-to/train-a-learner.md
  - Explanation:
      - Regret and equilibrium: equilibrium.md
      - The range of equilibria: range.md
      - Market rules: market-rules.md
      - Months and years: long-runs.md
      - Best responses: method.md
      - Beliefs and risk: uncertainty.md
      - Validation: validation.md
      - Studies: studies.md
      - Performance: performance.md
      - Architecture: architecture.md
  - Reference:
      - Glossary: glossary.md
      - Commands and results: results.md
      - Scenarios: scenarios.md
      - Tables and time series: tables.md
      - Real offers: offers.md
      - Input files: files.md
      - Other tools' files: importing.md
      - Strategies and new kinds of agent: strategies.md
      - A second market: second-market.md
      - Contracts: contracts.md
      - Storage: storage.md
      - Operating reserves: reserves.md
      - Mitigation: mitigation.md
      - Misstating more than prices: search.md
      - Kinds of agent:
          - Generating companies: agents/genco.md
          - Virtual bidders: agents/virtual-bidder.md
          - Virtual power plants: agents/vpp.md
          - Aggregators: agents/ireta.md
          - Reserve traders: agents/reserve-trader.md
      - Many rounds and runs: many-runs.md
      - Dashboard and report: dashboard.md
      - Working in Mesa: mesa.md
      - Learning environments: environments.md
      - Python: python.md
      - Credits: credits.md
