format: jb-book
root: book/index
parts:
  - caption: The course
    chapters:
      - file: book/course/syllabus
      - file: book/course/assignments
  - caption: From a load to its damage
    chapters:
      - file: notebooks/primer/sampling
      - file: notebooks/primer/hysteresis
      - file: notebooks/primer/counting
      - file: notebooks/primer/residue
      - file: notebooks/primer/matrices
      - file: notebooks/primer/damage
      - file: notebooks/primer/mean_stress
  - caption: From a record to a life
    chapters:
      - file: notebooks/primer/gaussian
      - file: notebooks/primer/spectral
      - file: notebooks/primer/extrapolation
      - file: notebooks/primer/extremes
      - file: notebooks/primer/kernels
      - file: notebooks/primer/customers
      - file: notebooks/primer/fitting
      - file: notebooks/primer/failure
  - caption: From a life to a test
    chapters:
      - file: notebooks/primer/gears
      - file: notebooks/primer/programme
      - file: notebooks/primer/design
      - file: notebooks/primer/demonstration
      - file: notebooks/primer/directions
      - file: notebooks/primer/editing
      - file: notebooks/primer/schedules
      - file: notebooks/primer/tailoring
      - file: notebooks/primer/whole_job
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
  - caption: On a shaker
    chapters:
      - file: notebooks/tasks/shaker
  - caption: After the rig
    chapters:
      - file: notebooks/tasks/verify
      - file: notebooks/tasks/compare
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
      - file: book/manual/results
      - file: book/manual/study
      - file: book/manual/conditions
      - file: book/manual/formulas
      - file: book/manual/formats
      - file: book/manual/text_files
      - file: book/manual/counted
      - file: book/manual/clock
      - file: book/manual/cleaning
      - file: book/manual/methods
      - file: book/manual/other_methods
      - file: book/manual/life
      - file: book/manual/bench
      - file: book/manual/fixed_levels
      - file: book/manual/drive_files
      - file: book/manual/verifying
      - file: book/manual/other_programs
      - file: book/manual/comparing
      - file: book/manual/directions
      - file: book/manual/editing
      - file: book/manual/schedules
      - file: book/manual/shaker
      - file: book/manual/response_spectra
      - file: book/manual/gears
      - file: book/manual/large
      - file: book/manual/saving
      - file: book/manual/notebooks
      - file: book/manual/figures
  - caption: Reference
    chapters:
      - file: book/api
      - file: book/symbols
      - file: book/glossary
      - file: book/bibliography
