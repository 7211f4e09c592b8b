title: An incubation period that not everyone survives
compartments: [S, I, R]
infected: [I]
parameters: {Lambda: 5, mu: 0.02, beta: 0.002, gamma: 0.15, tau: 4}
equations:
  S: Lambda - beta*S*I - mu*S
  I: beta*exp(-mu*tau)*S(t - tau)*I(t - tau) - (gamma + mu)*I
  R: gamma*I - mu*R
initial: {S: 240, I: 5, R: 0}
time: 300
