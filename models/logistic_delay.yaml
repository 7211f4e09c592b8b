name: logistic_delay
title: Delayed logistic growth, a model with no infection
source: A model of the family of Hutchinson 1948, not a reproduction of that article
compartments:
  N: Population
parameters:
  r: {value: 0.5, description: intrinsic growth rate}
  K: {value: 100, description: carrying capacity}
  tau: {value: 2, description: delay of the response to crowding}
equations:
  N: r*N*(1 - N(t - tau)/K)
initial: {N: 20}
time: 60
