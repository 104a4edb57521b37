/* CODATA 2018. */
#pragma once

#define CHARGE_C 1.602176634e-19
#define BOLTZMANN_J_PER_K 1.380649e-23
#define ELECTRON_MASS_KG 9.1093837015e-31
#define EPSILON_0_F_PER_M 8.8541878128e-12

/* The fit works with kT/q, which it calls the thermal voltage. */
#define VOLTS_PER_KELVIN (BOLTZMANN_J_PER_K / CHARGE_C)
