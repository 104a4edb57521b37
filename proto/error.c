#include "proto/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void error_set(struct error *error, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    vsnprintf(error->message, sizeof error->message, format, values);
    va_end(values);
}

void error_prefix(struct error *error, const char *format, ...)
{
    const struct error cause = *error;
    struct error context;
    va_list values;
    va_start(values, format);
    vsnprintf(context.message, sizeof context.message, format, values);
    va_end(values);
    error_set(error, "%s: %s", context.message, cause.message);
}
