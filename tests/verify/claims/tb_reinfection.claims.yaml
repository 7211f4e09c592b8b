model: ../../cases/literature/tb_reinfection.yaml
claims:
  - {label: T exists, at: {I: positive}, exists_if: R0 > 1}
  - {label: F absent, at: {I: positive}, absent_if: R0 < 0.1}
  - {label: F stable, at: {I: positive}, stable_if: True}
