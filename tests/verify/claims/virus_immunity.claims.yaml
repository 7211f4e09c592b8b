model: ../../cases/literature/virus_immunity.yaml
let: {R_0: beta*lambda*k/(a*d*u), R_1: R_0/(1 + beta*k*b/(c*d*u))}
claims:
  - {label: T without immunity, at: {y: positive, z: 0}, stable_iff: R_1 < 1}
  - {label: F without immunity, at: {y: positive, z: 0}, stable_if: R_0 > 1}
  - {label: T with immunity exists, at: {z: positive}, exists_if: R_1 > 1}
  - {label: F with immunity exists, at: {z: positive}, exists_if: R_0 > 1}
  - {label: T with immunity is stable, at: {z: positive}, stable_if: True}
  - {label: T by a coordinate, at: {y: b/c, z: positive}, absent_if: R_1 < 1}
  - {label: T point, equilibrium: {x: lambda/(d + beta*v), y: b/c, v: k*y/u, z: (beta*k*x/u - a)/p}}
  - {label: T scenario, scenario: default, at: {z: positive}, stable_if: True}
  - {label: F scenario, scenario: default, at: {y: positive}, stable_if: R_0 > 1}
  - {label: F none in the scenario, scenario: default, at: {z: positive}, absent_if: True}
