# Statements of the paper that sis_migration.yaml cites, as printed. Run: epiderive verify soleh_siregar.claims.yaml
model: sis_migration.yaml
claims:
  - {label: disease-free point, equilibrium: {S: (a + rho_1 - rho_2)/b, I: 0}}
  - label: Jacobian
    jacobian:
      - [a - 2*b*S - 2*b*I + rho_1 - beta*I/N - rho_2, a - 2*b*S - 2*b*I - beta*S/N + gamma]
      - [beta*I/N, beta*S/N + rho_1 - rho_2 - gamma]
  - {label: disease-free eigenvalues, at: {S: positive, I: 0}, eigenvalues: [rho_2 - rho_1 - a, beta + rho_1 - rho_2 - gamma]}
  - {label: theorem 1, at: {S: positive, I: 0}, stable_if: rho_2 < rho_1 + a and beta + rho_1 < rho_2 + gamma}
  - {label: example a, scenario: disease_free, at: {S: positive, I: 0}, eigenvalues: [-9, -22]}
  - {label: example b, scenario: default, at: {S: positive, I: positive}, eigenvalues: [(-44 + sqrt(1408))/2, (-44 - sqrt(1408))/2]}
