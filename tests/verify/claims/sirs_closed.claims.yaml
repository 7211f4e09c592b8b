model: ../../cases/core/sirs_closed.yaml
claims:
  - {label: T with the total, R0: beta*N/nu}
  - {label: T with the initial total, R0: beta*N_0/nu}
  - {label: F without it, R0: beta/nu}
  - {label: T free, equilibrium: {S: N, I: 0, R: 0}}
  - {label: T endemic, equilibrium: {S: nu/beta, I: gamma*(N - S)/(gamma + nu), R: nu*I/gamma}}
  - {label: F another total, equilibrium: {S: nu/beta, I: gamma*N/(gamma + nu), R: nu*I/gamma}}
  - {label: T numbers, scenario: default, equilibrium: {S: 400, I: 54.5, R: 545.5}}
  - {label: F numbers for another total, scenario: default, equilibrium: {S: 400, I: 50, R: 500}}
  - {label: T with the zero, at: {I: 0}, eigenvalues: [0, -gamma, beta*N - nu]}
  - {label: T without the zero, at: {I: 0}, eigenvalues: [-gamma, beta*N - nu]}
  - {label: T complex, scenario: default, at: {I: positive}, eigenvalues: [-0.0236 + 0.0738i, -0.0236 - 0.0738i]}
  - {label: F complex, scenario: default, at: {I: positive}, eigenvalues: [-0.0236 ± 0.0838i]}
  - {label: T threshold, at: {I: 0}, stable_iff: beta*N < nu}
  - {label: F exists, at: {I: positive}, exists_if: beta > nu}
  - {label: T matrix, jacobian: [[-beta*I, -beta*S, gamma], [beta*I, beta*S - nu, 0], [0, nu, -gamma]]}
  - {label: T matrix at a point, at: {I: positive}, jacobian: [[-beta*I, -nu, gamma], [beta*I, 0, 0], [0, nu, -gamma]]}
  - {label: F matrix at a point, at: {I: 0}, jacobian: [[0, -beta*N, gamma], [0, beta*N, 0], [0, nu, -gamma]]}
  - label: T matrix in numbers
    scenario: default
    at: {I: positive}
    jacobian: [[-0.0273, -0.2, 0.02], [0.0273, 0, 0], [0, 0.2, -0.02]]
