format: jb-book
root: book/index
parts:
  - caption: Primer
    chapters:
      - file: notebooks/primer/counting
      - file: notebooks/primer/damage
      - file: notebooks/primer/mean_stress
      - file: notebooks/primer/extrapolation
      - file: notebooks/primer/programme
      - file: notebooks/primer/demonstration
      - file: notebooks/primer/gears
      - file: notebooks/primer/whole_job
      - file: notebooks/primer/directions
      - file: notebooks/primer/editing
      - file: notebooks/primer/schedules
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
      - file: notebooks/chain/appendix
  - caption: Several channels at once
    chapters:
      - file: notebooks/multiaxial/directions
      - file: notebooks/multiaxial/edit
      - file: notebooks/multiaxial/schedule
  - caption: The papers
    chapters:
      - file: book/papers
      - file: notebooks/papers/ma2022
      - file: notebooks/papers/zhang2024
      - file: notebooks/papers/ni
      - file: notebooks/papers/yang2023
      - file: notebooks/papers/bai2017
  - caption: Choosing
    chapters:
      - file: notebooks/tail_model
      - file: notebooks/which_method
  - caption: Manual
    chapters:
      - file: book/manual/start
      - file: book/manual/commands
      - file: book/manual/study
      - file: book/manual/formulas
      - file: book/manual/formats
      - file: book/manual/methods
      - file: book/manual/bench
      - file: book/manual/other_programs
      - file: book/manual/directions
      - file: book/manual/editing
      - file: book/manual/schedules
      - file: book/manual/gears
      - file: book/manual/large
      - file: book/manual/notebooks
      - file: book/manual/figures
  - caption: Reference
    chapters:
      - file: book/api
      - file: book/symbols
      - file: book/glossary
      - file: book/bibliography
