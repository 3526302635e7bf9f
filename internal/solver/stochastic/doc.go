// Package stochastic finds and prices feedback laws for a system under noise,
//
//	Mass dx = Rate(x, u, t) dt + sum over k of Noise[k](x, u, t) dw_k.
//
// A [Scheme] is one time step of it on a [Mesh]. A [Plant] takes those steps for many samples at once, in vector lanes,
// and so gives Monte Carlo estimates. [Sweep] solves Bellman's equation of the same steps backwards in time, on a
// [Cloud] of states, and fits the value function of each step by regression. Its [Solution] gives a law, and serves
// the plant as a control variate.
//
// No result depends on the number of threads.
package stochastic
