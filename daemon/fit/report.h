/* A result by its keys, the same for libtpar's users and for JSON. */
#pragma once

#include "daemon/fit/result.h"

struct tpar_report {
    struct fit_result result;
    struct tpar_curve curve; /* Without bins for a joint fit. */
};

struct report_field {
    const char *key;
    size_t offset, count; /* Of its numbers in struct fit_result. */
    const char *(*word)(const struct fit_result *result,
                        size_t index); /* If it has words instead. */
    enum {
        FIELD_OPTIONAL, /* Left out where it does not apply, and of live estimates. */
        FIELD_ALWAYS,
        FIELD_WHOLE_NUMBER, /* These three are always there too. */
        FIELD_FLAG,
        FIELD_LIST,
    } form;
};

/* Ends with a NULL key. */
extern const struct report_field report_fields[];

/* NULL if the field has none, or they do not apply. */
const double *report_field_numbers(const struct report_field *field,
                                   const struct fit_result *result);
