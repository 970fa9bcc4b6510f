format: jb-book
root: book/index
parts:
  - caption: Start here
    chapters:
      - file: book/scoreboard
      - file: book/course/primer
      - file: book/course/explore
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
  - caption: Beyond the papers
    chapters:
      - file: book/beyond/extinction
      - file: book/beyond/forecasting
      - file: book/beyond/bias
      - file: book/beyond/observation
      - file: book/beyond/survey
  - caption: Your turn
    chapters:
      - file: book/own-data
      - file: book/course/syllabus
      - file: book/course/extending
  - caption: Reference
    chapters:
      - file: book/course/glossary
      - file: book/appendix/commands
      - file: book/appendix/files
      - file: book/appendix/warnings
      - file: book/appendix/api
      - file: book/appendix/building
      - file: book/appendix/maintaining
      - file: book/appendix/replication
      - file: book/appendix/data
      - file: book/appendix/benchmarks
      - file: book/appendix/bibliography
