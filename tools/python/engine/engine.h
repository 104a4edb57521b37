/* The Python package's way into the analysis, private to it. Requests and replies are JSON, and
 * any number of threads may call at once. engine.c lists the commands. */
#pragma once

#include <jansson.h>

#include "daemon/fit/tpar.h"
#include "proto/error.h"

struct call {
    json_t *request;
    const double *const *arrays; /* The request names them by index. They are only read. */
    struct tpar_curves *curves;
};

/* Gives {"answer": ...} or {"error": MESSAGE}, for tpar_python_free. */
char *tpar_python_call(const char *command, const char *request, const double *const *arrays,
                       struct tpar_curves *curves);
void tpar_python_free(char *reply);

static inline const char *text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}
