model: ../../cases/literature/siqr_hopf.yaml
assume: [beta > gamma + mu]
claims:
  - {label: T exists, at: {I: positive}, exists_if: True}
  - {label: F stable with fast turnover, at: {I: positive}, stable_if: mu > gamma/40}
  - {label: F stable with long quarantine, at: {I: positive}, stable_if: xi < mu}
  - {label: F unstable, at: {I: positive}, unstable_if: xi < gamma/10 and mu < gamma/5000}
  - {label: T stable with short quarantine, at: {I: positive}, stable_if: xi > gamma}
