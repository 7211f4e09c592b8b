model: ../../cases/literature/cholera_water.yaml
let: {R_I: beta_I*Lambda/(mu*(gamma + mu)), R_W: beta_W*xi*Lambda/(mu*kappa*delta*(gamma + mu))}
claims:
  - {label: T sum, R0: R_I + R_W}
  - {label: T shedding as infection, R0: (R_I + sqrt(R_I^2 + 4*R_W))/2}
  - {label: F larger route, R0: "max(R_I, R_W)"}
  - {label: F either route, at: {I: 0}, stable_if: R_I < 1 and R_W < 1}
  - {label: T either route, at: {I: 0}, unstable_if: R_I > 1 or R_W > 1}
  - {label: T halves, at: {I: 0}, stable_if: "max(R_I, R_W) < 1/2"}
  - {label: T exists, at: {I: positive}, exists_if: not R_W <= 1}
  - {label: T absent, at: {W: positive}, absent_if: R_I + R_W < 1}
  - {label: T part of a point, equilibrium: {I: positive, W: xi*I/delta, R: gamma*I/mu}}
  - {label: F part of a point, equilibrium: {I: positive, W: xi*I/mu}}
  - {label: T in coordinates, at: {I: positive}, absent_if: S > Lambda/mu}
  - {label: O equality, at: {I: 0}, stable_if: R_I + R_W == 1}
  - {label: O no such point, at: {I: 0, S: Lambda/gamma}, stable_if: True}
