#include "daemon/analysis/flaws.h"

#include <math.h>
#include <stdbool.h>

void flaws_add(struct flaws *flaws, enum flaw_kind kind, struct flaw flaw)
{
    const size_t count = flaws->count[kind];
    struct flaw *last = &flaws->each[kind][count ? count - 1 : 0];
    const bool continues = count > 0 && flaw.from_s <= last->to_s && flaw.size < 2 * last->size &&
                           last->size < 2 * flaw.size;
    if (continues || count == MAX_FLAWS) {
        last->to_s = flaw.to_s;
        last->size = fmax(last->size, flaw.size);
    } else {
        flaws->each[kind][flaws->count[kind]++] = flaw;
    }
}

double flaws_worst(const struct flaws *flaws, enum flaw_kind kind, double from_s, double to_s)
{
    double worst = 0;
    for (size_t i = 0; i < flaws->count[kind]; i++) {
        const struct flaw flaw = flaws->each[kind][i];
        if (flaw.from_s <= to_s && flaw.to_s >= from_s)
            worst = fmax(worst, flaw.size);
    }
    return worst;
}
