compartments: [S_m, I_m, S_f, I_f]
parameters: {b_m: 0.002, b_f: 0.001, g_m: 0.5, g_f: 0.2}
flows: [S_m -> I_m: b_m*S_m*I_f, S_f -> I_f: b_f*S_f*I_m, I_m -> S_m: g_m*I_m, I_f -> S_f: g_f*I_f]
initial: {S_m: 490, I_m: 10, S_f: 600, I_f: 0}
time: 100
