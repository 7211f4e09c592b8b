title: Contact that falls with past cases, in an open population
compartments: [S, I]
infected: [I]
parameters: {b: 10, d: 0.02, beta: 0.002, k: 0.05, g: 0.1, tau: 30}
equations:
  S: b - d*S - beta*S*I/(1+k*I(t-tau))
  I: beta*S*I/(1+k*I(t-tau)) - (d+g)*I
initial: {S: 400, I: 10}
time: 300
