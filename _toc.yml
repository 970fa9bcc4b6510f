format: jb-book
root: book/index
parts:
  - caption: Verdicts
    chapters:
      - file: book/scoreboard
  - caption: Woodpecker survival
    chapters:
      - file: book/kendall/detecting
      - file: book/kendall/estimating
      - file: book/kendall/woodpeckers
      - file: book/kendall/calibrating
  - caption: Noise in the Ricker model
    chapters:
      - file: book/noise/origins
      - file: book/noise/contest
      - file: book/noise/weevils
  - caption: Density dependence
    chapters:
      - file: book/density/filter
      - file: book/density/errors
      - file: book/density/panel
      - file: book/density/cases
  - caption: Your turn
    chapters:
      - file: book/own-data
  - caption: Reference
    chapters:
      - file: book/appendix/commands
      - file: book/appendix/files
      - file: book/appendix/warnings
      - file: book/appendix/building
      - file: book/appendix/data
      - file: book/appendix/benchmarks
      - file: book/appendix/bibliography
