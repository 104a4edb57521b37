#include "daemon/analysis/ramp/ramp_faults.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

void ramp_faults_add(struct ramp_faults *faults, enum ramp_fault_kind kind, struct ramp_fault fault)
{
    const size_t count = faults->count[kind];
    struct ramp_fault *last = &faults->each[kind][count ? count - 1 : 0];
    const bool continues = count > 0 && fault.from_s <= last->to_s && fault.size < 2 * last->size &&
                           last->size < 2 * fault.size;
    if (continues || count == MAX_RAMP_FAULTS) {
        last->to_s = fault.to_s;
        last->size = fmax(last->size, fault.size);
    } else {
        faults->each[kind][faults->count[kind]++] = fault;
    }
}

void ramp_faults_clear(struct ramp_faults *faults, enum ramp_fault_kind kind, double from_s,
                       double to_s)
{
    struct ramp_fault all[MAX_RAMP_FAULTS];
    const size_t count = faults->count[kind];
    memcpy(all, faults->each[kind], sizeof all);
    faults->count[kind] = 0;
    for (size_t i = 0; i < count; i++) {
        const struct ramp_fault fault = all[i];
        if (fault.from_s < from_s)
            ramp_faults_add(
                faults, kind,
                (struct ramp_fault){fault.from_s, fmin(fault.to_s, from_s), fault.size});
        if (fault.to_s > to_s)
            ramp_faults_add(faults, kind,
                            (struct ramp_fault){fmax(fault.from_s, to_s), fault.to_s, fault.size});
    }
}

double ramp_faults_worst(const struct ramp_faults *faults, enum ramp_fault_kind kind, double from_s,
                         double to_s)
{
    double worst = 0;
    for (size_t i = 0; i < faults->count[kind]; i++) {
        const struct ramp_fault fault = faults->each[kind][i];
        if (fault.from_s <= to_s && fault.to_s >= from_s)
            worst = fmax(worst, fault.size);
    }
    return worst;
}
