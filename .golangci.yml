version: "2"
run:
  build-tags: [cluster]
linters:
  default: standard
  enable: [errorlint, misspell, unconvert, unparam]
  exclusions:
    # Closing what was only read, and printing, have no errors worth handling.
    presets: [std-error-handling]
