#include "drivers/file/units.h"

#include <string.h>

bool cell_is_unit(struct span text)
{
    char unit[24];
    if (text.length == 0 || text.length >= sizeof unit || memchr(text.start, ',', text.length))
        return false;
    *(char *)mempcpy(unit, text.start, text.length) = '\0';
    /* Minutes, hours and days are left out for the sake of "V_min" and "Channel D". */
    const double time_s = quantity_unit_SI(unit, DIMENSION_TIME);
    return (time_s > 0 && time_s <= 1) || quantity_unit_SI(unit, DIMENSION_VOLTAGE) > 0 ||
           quantity_unit_eV(unit) > 0;
}

struct span cell_in_brackets(struct span name)
{
    const char *last = name.length > 0 ? name.start + name.length - 1 : "";
    const char *open = *last == ')' || *last == ']'
                           ? memrchr(name.start, *last == ')' ? '(' : '[', name.length)
                           : NULL;
    if (!open)
        return (struct span){NULL, 0};
    return span_trimmed((struct span){open + 1, (size_t)(last - open - 1)});
}

struct span cell_last_word(struct span name)
{
    size_t start = name.length;
    while (start > 0 && !strchr(" _/,-.", name.start[start - 1]))
        start--;
    return (struct span){name.start + start, name.length - start};
}

struct span cell_unit_of(struct span name)
{
    name = span_trimmed(name);
    const struct span bracketed = cell_in_brackets(name);
    if (bracketed.start)
        return bracketed;
    const struct span last_word = cell_last_word(name);
    if (cell_is_unit(last_word))
        return last_word;
    /* As in "Ramp (mV) CH1". */
    while (name.length > 0 && !strchr(")]", name.start[name.length - 1]))
        name.length--;
    const struct span inner = cell_in_brackets(name);
    return inner.start && cell_is_unit(inner) ? inner : (struct span){"", 0};
}
