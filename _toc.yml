format: jb-book
root: book/index
parts:
  - caption: The replications
    numbered: 1
    chapters:
      - file: book/replications/kendall
      - file: book/replications/brannstrom-sumpter
      - file: book/replications/zeng
  - caption: Start here
    numbered: 1
    chapters:
      - file: book/course/primer
      - file: book/course/explore
  - caption: Woodpecker survival
    numbered: 1
    chapters:
      - file: book/kendall/detecting
      - file: book/kendall/estimating
      - file: book/kendall/woodpeckers
      - file: book/kendall/calibrating
  - caption: Noise in the Ricker model
    numbered: 1
    chapters:
      - file: book/noise/origins
      - file: book/noise/contest
      - file: book/noise/weevils
  - caption: Density dependence
    numbered: 1
    chapters:
      - file: book/density/filter
      - file: book/density/errors
      - file: book/density/panel
      - file: book/density/cases
  - caption: Beyond the papers
    numbered: 1
    chapters:
      - file: book/beyond/extinction
      - file: book/beyond/forecasting
      - file: book/beyond/bias
      - file: book/beyond/observation
      - file: book/beyond/survey
  - caption: Your turn
    numbered: 1
    chapters:
      - file: book/own-data
  - caption: Verdicts and teaching
    chapters:
      - file: book/scoreboard
      - file: book/course/syllabus
      - file: book/course/teaching
      - file: book/course/extending
  - caption: Reference
    chapters:
      - file: book/course/glossary
      - file: book/appendix/commands
      - file: book/appendix/files
      - file: book/appendix/warnings
      - file: book/appendix/api
      - file: book/appendix/building
      - file: book/appendix/upgrading
      - file: book/appendix/maintaining
      - file: book/appendix/replication
      - file: book/appendix/data
      - file: book/appendix/benchmarks
      - file: book/appendix/bibliography
