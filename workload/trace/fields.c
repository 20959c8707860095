#include "workload/trace/fields.h"

#include <string.h>
#include <strings.h>

enum { MOST_PLAIN_DIGITS = 19, MOST_DECIMALS = 18 };

static bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

/* Takes the digits at `text`, and returns what follows them. */
static inline const char *take_digits(struct field *field, const char *text)
{
    uint64_t value = 0;
    const char *end = text;
    for (uint64_t digit; (digit = (unsigned char)*end - (uint64_t)'0') <= 9; end++)
        value = value * 10 + digit;
    size_t length = (size_t)(end - text);
    *field = (struct field){text, (uint32_t)length, length - 1 < MOST_PLAIN_DIGITS, value};
    return end;
}

static inline bool is_padding(char letter, char separator)
{
    return letter == ' ' || (letter == '\t' && separator != '\t');
}

static inline bool ends_field(char letter, char separator)
{
    return letter == separator || letter == '\0' || (letter == '\t' && separator == ' ');
}

/* A spreadsheet's #N/A, #REF! and the like are damaged values, not comments. */
static bool starts_comment(const char *text)
{
    if (text[0] != '#')
        return text[0] == '/' && text[1] == '/';
    size_t word = strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    return strncmp(text, "#N/A", 4) != 0 && !(word >= 3 && text[word + 1] == '!');
}

/* The length of the space, no-break space or byte-order mark at `text`, or 0. */
static size_t blank_length(const char *text, const char *end)
{
    static const char *const blanks[] = {" ", "\t", "\x1a", "\xc2\xa0", "\xef\xbb\xbf"};
    for (size_t i = 0; (*text <= ' ' || *text > '~') && i < COUNT_OF(blanks); i++) {
        size_t length = strlen(blanks[i]);
        if (length <= (size_t)(end - text) && !memcmp(text, blanks[i], length))
            return length;
    }
    return 0;
}

static void take_trimmed(struct field *field, const char *start, const char *end)
{
    for (size_t blank; (blank = blank_length(start, end));)
        start += blank;
    for (size_t back = 1; back <= 3 && back <= (size_t)(end - start); back++) {
        if (blank_length(end - back, end) == back) {
            end -= back;
            back = 0;
        }
    }
    bool all_digits = take_digits(field, start) == end;
    field->plain = field->plain && all_digits;
    field->length = (uint32_t)(end - start);
}

/* Anything but bare digits. Returns what follows the field. */
static const char *take_text(struct field *field, const char *start, char separator)
{
    const char *close = *start == '"' || *start == '\'' ? strchr(start + 1, *start) : NULL;
    if (close) {
        const char *after = close + 1;
        while (separator != ' ' && is_padding(*after, separator))
            after++;
        if (ends_field(*after, separator)) {
            take_trimmed(field, start + 1, close);
            return after;
        }
    }
    const char *end = start;
    while (!ends_field(*end, separator) && !(*end == ' ' && starts_comment(end + 1)))
        end++;
    take_trimmed(field, start, end);
    return end;
}

void fields_split(struct fields *fields, const char *line, char separator)
{
    size_t count = 0;
    while (count < MOST_FIELDS) {
        struct field *field = &fields->at[count];
        const char *end = take_digits(field, line);
        if (__builtin_expect(end == line || !ends_field(*end, separator), false)) {
            if (is_padding(*line, separator)) {
                line++;
                continue;
            }
            if (starts_comment(line + (count == 0 && *line == '"')))
                break;
            end = take_text(field, line, separator);
        }
        count++;
        if (!*end)
            break;
        line = end + 1;
    }
    while (count && fields->at[count - 1].length == 0)
        count--;
    fields->count = count;
}

int field_shown_length(const struct field *field)
{
    uint32_t length = min_u32(field->length, 40);
    while (length && length < field->length && (field->text[length] & 0xc0) == 0x80)
        length--;
    return (int)length;
}

bool field_is(const struct field *field, const char *word)
{
    return field->length == strlen(word) && !strncasecmp(field->text, word, field->length);
}

bool field_starts_with_digit(const struct field *field)
{
    return field->length && is_digit(field->text[0]);
}

static bool field_holds(const struct field *field, char letter)
{
    return memchr(field->text, letter, field->length);
}

bool field_looks_numeric(const struct field *field)
{
    size_t digits = 0;
    for (size_t i = 0; i < field->length; i++) {
        char letter = field->text[i];
        digits += is_digit(letter);
        if (!is_digit(letter) && !strchr(".,+eE", letter) && !(letter == '-' && i == 0))
            return false;
    }
    return digits > 0;
}

bool field_has_fraction(const struct field *field)
{
    return !field->plain && field_looks_numeric(field) && field_holds(field, '.');
}

static bool not_a_number(const struct field *field, const char *what, struct error *error)
{
    if (field->length == 0)
        return refuse(error, "the %s is missing", what);
    const char *cause = "is not a number";
    if (field_looks_numeric(field)) {
        if (field->text[0] == '-')
            cause = "is negative";
        else if (field_holds(field, 'e') || field_holds(field, 'E'))
            cause = "is in scientific notation, so a spreadsheet has probably rounded digits "
                    "away; use the original file";
        else if (field_holds(field, ',') || field_holds(field, '.'))
            cause = "has a thousands separator or a decimal mark that cannot be trusted here; "
                    "write it without";
        else
            cause = "is too large";
    }
    return refuse(error, "the %s '%.*s' %s", what, FIELD_TEXT(field), cause);
}

/* Returns what follows the digits, or NULL if they overflow. */
static const char *take_checked(const char *text, const char *end, uint64_t *value)
{
    for (*value = 0; text < end && is_digit(*text); text++) {
        if (__builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, (uint64_t)(*text - '0'), value))
            return NULL;
    }
    return text;
}

bool field_unusual_integer(const struct field *field, const char *what, uint64_t *value,
                           struct error *error)
{
    const char *end = field->text + field->length;
    const char *start = field->text + (field->length && field->text[0] == '+');
    const char *rest = take_checked(start, end, value);
    /* Data frames write 8 as 8.0, but 8.000 may be eight thousand. */
    size_t left = rest ? (size_t)(end - rest) : 0;
    return (rest && rest > start && left != 1 && left <= 3 && !memcmp(rest, ".00", left)) ||
           not_a_number(field, what, error);
}

bool field_unusual_bytes(const struct field *field, const char *what, uint64_t unit,
                         uint64_t *bytes, struct error *error)
{
    return field_integer(field, what, bytes, error) &&
           (!__builtin_mul_overflow(*bytes, unit, bytes) ||
            refuse(error, "the %s '%.*s' is too large", what, FIELD_TEXT(field)));
}

/* Small numbers lose nothing as 1.5E-05, so only such an exponent is taken. */
static const char *take_exponent(const char *text, const char *end, uint64_t *places)
{
    *places = 0;
    if (end - text < 3 || (text[0] | ' ') != 'e' || text[1] != '-')
        return text;
    return take_checked(text + 2, end, places);
}

static bool decimal_time(const struct field *field, uint64_t unit, __uint128_t *time)
{
    const char *end = field->text + field->length;
    uint64_t whole, fraction = 0, scale = 1, places;
    const char *rest = take_checked(field->text + (field->text[0] == '+'), end, &whole);
    if (!rest || rest > end || !(is_digit(end[-1]) || (end[-1] == '.' && field->length > 1)))
        return false;
    /* In smaller units, 1,234 is as likely to be a thousand and more. */
    if (rest < end && (*rest == '.' || (*rest == ',' && unit == SECOND))) {
        const char *first = ++rest;
        for (; rest < end && is_digit(*rest); rest++) {
            if (rest - first < MOST_DECIMALS) {
                fraction = fraction * 10 + (uint64_t)(*rest - '0');
                scale *= 10;
            }
        }
    }
    if (rest == field->text || take_exponent(rest, end, &places) != end)
        return false;
    *time = (__uint128_t)whole * unit + ((__uint128_t)fraction * unit + scale / 2) / scale;
    for (; places && *time; places--)
        *time /= 10;
    return true;
}

bool field_unusual_time(const struct field *field, uint64_t unit, uint64_t *time,
                        struct error *error)
{
    __uint128_t wide = (__uint128_t)field->value * unit;
    if (!field->plain && !(field->length && decimal_time(field, unit, &wide)))
        return not_a_number(field, "time", error);
    *time = (uint64_t)wide;
    return wide <= UINT64_MAX ||
           refuse(error, "the time '%.*s' is too large; is --time-unit needed?", FIELD_TEXT(field));
}
