/* From what the estimators found to what may be claimed, with the reasons in words. */
#pragma once

#include "tools/cli/calibrate/fano.h"
#include "tools/cli/calibrate/gaps.h"
#include "tools/cli/calibrate/lag.h"
#include "tools/cli/calibrate/tail.h"

enum quantity {
    QUANTITY_EFFICIENCY,
    QUANTITY_CLUSTER_SIZE,
    QUANTITY_YIELD, /* The product of those two. */
    QUANTITY_FANO,
    QUANTITY_DARK_RATE,
    QUANTITY_BACKGROUND, /* The same for each volt, in place of it where there are no times. */
    QUANTITY_DEAD_TIME,
    QUANTITY_RESPONSE_TIME,
    QUANTITY_SATURATION,
    QUANTITY_LAG,
    QUANTITY_COUNT
};

struct quantity_kind {
    const char *label, *key; /* In the table, and in JSON. */
    const char *setting;     /* Or NULL. */
    enum dimension dimension;
};

extern const struct quantity_kind quantity_kinds[QUANTITY_COUNT];

enum standing {
    STANDING_ABSENT, /* It is not shown. */
    STANDING_MEASURED,
    STANDING_STATED,
    STANDING_BELOW, /* None was seen, and the value is a limit at about 95%. */
    STANDING_ABOVE,
    STANDING_NOT_FIXED,
    STANDING_NOT_NEEDED,
};

struct finding {
    enum standing standing;
    struct estimate estimate;
    const char *remark; /* Why it stands so and what would help, or a caveat; may be NULL. */
};

enum {
    MOST_NOTES = 10
};

struct calibration {
    struct finding findings[QUANTITY_COUNT];
    enum paralysis paralysis;
    double scatter;       /* Between the shots' yields, over that from counting alone. */
    double temperature_K; /* The shots' mean. */
    bool loses_much;      /* As in struct measurements. */
    size_t note_count;
    const char *notes[MOST_NOTES];

    /* To draw. */
    struct tail tail;
    struct gap_view gaps;
    double onset_V; /* The centre at zero speed, if the lag is measured. */
};

static inline void calibration_note(struct calibration *calibration, const char *text)
{
    calibration->notes[calibration->note_count++] = text;
}

struct stated {
    double values[QUANTITY_COUNT]; /* NaN where the user is silent. */
    enum paralysis paralysis;
};

struct measurements {
    struct stated stated;
    struct mean_curve curve;

    struct tail tail;
    bool may_have_delay; /* Before the amplifier, and too faint to measure. */
    double tail_s;       /* The response time, stated or measured; else 0. */

    struct fano fano;
    struct estimate cluster_size; /* From the gaps. */

    struct gap_edge edge;
    bool is_edge_of_escapes;
    double cluster_per_s;  /* See gaps_cluster_hazard. */
    bool loses_much;       /* A quarter of the counts or of the time, past the bend. */
    double evenness_error; /* Of the yield, as a share: from how even the lost escapes were. */
    enum paralysis paralysis;

    struct lag lag;
};

void findings_conclude(const struct shot_set *shots, const struct measurements *found,
                       struct calibration *calibration);
