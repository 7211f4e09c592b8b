compartments: [S, I, R, U, W]
infected: [I, W]
parameters: {mu: 0.01, b: 0.3, c: 0.2, d: 0.05, g: 0.1, m: 0.1}
definitions: {N: S+I+R, M: U+W}
flows:
  - -> S: mu*N
  - -> U: m*M
  - S -> I: b*S*W/N + d*S*I/N
  - U -> W: c*U*I/N
  - I -> R: g*I
  - S ->: mu*S
  - I ->: mu*I
  - R ->: mu*R
  - U ->: m*U
  - W ->: m*W
initial: {S: 99, I: 1, R: 0, U: 300, W: 0}
time: 100
