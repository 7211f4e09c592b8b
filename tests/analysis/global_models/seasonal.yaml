# The frozen system is a plain SEIR model, but no theorem on its attractors holds for this one.
compartments: [S, E, I]
parameters: {Lambda: 1, mu: 0.1, beta: 0.2, epsilon: {value: 0.3, range: [0, 1]}, sigma: 1, gamma: 1}
flows:
  - -> S: Lambda
  - S -> E: beta*(1 + epsilon*cos(t))*S*I
  - E -> I: sigma*E
  - I ->: (mu + gamma)*I
  - S ->: mu*S
  - E ->: mu*E
