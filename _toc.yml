format: jb-book
root: book/index
parts:
  - caption: The chain
    chapters:
      - file: notebooks/chain/summary
      - file: notebooks/chain/inspect
      - file: notebooks/chain/clean
      - file: notebooks/chain/count
      - file: notebooks/chain/extrapolate
      - file: notebooks/chain/validate
      - file: notebooks/chain/programme
      - file: notebooks/chain/life
  - caption: Manual
    chapters:
      - file: book/manual/commands
      - file: book/manual/formats
      - file: book/manual/methods
      - file: book/manual/notebooks
      - file: book/manual/figures
