compartments: [S, I, C]
infected: [I, C]
parameters: {Lambda: 1, mu: 0.02, beta: 0.01, eps: 0.2, gamma: 0.5, nu: 0.01, delta: 0.03}
flows: [-> S: Lambda, S -> I: beta*S*(I + eps*C), I -> C: gamma*I, -> C: nu*C,
        S ->: mu*S, I ->: mu*I, C ->: (mu + delta)*C]
initial: {S: 49, I: 1, C: 0}
