compartments: [S, E, I, R]
parameters: {mu: 0.02, beta: 0.9, sigma: 0.2, gamma: 0.1, q: {value: 0.2, range: [0,1]}}
definitions: {N: S+E+I+R}
equations:
  S: mu*N - q*mu*I - beta*S*I/N - mu*S
  E: beta*S*I/N + q*mu*I - (sigma+mu)*E
  I: sigma*E - (gamma+mu)*I
  R: gamma*I - mu*R
initial: {S: 99, E: 0, I: 1, R: 0}
time: 100
