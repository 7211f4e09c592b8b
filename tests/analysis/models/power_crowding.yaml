title: SI with theta-logistic growth
compartments: [S, I]
parameters: {r: 0.5, K: 1000, theta: 1.5, h: 0.1, beta: 0.001, alpha: 0.3}
flows:
  - -> S: r*S
  - S ->: r*S*(S/K)^theta + h*S
  - S -> I: beta*S*I
  - I ->: alpha*I
initial: {S: 800, I: 5}
