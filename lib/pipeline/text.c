/*
 * Copyright (c) 2026 The ovs-express authors.
 *
 * Licensed under the Apache License, Version 2.0 (the "License");
 * you may not use this file except in compliance with the License.
 * You may obtain a copy of the License at:
 *
 *     http://www.apache.org/licenses/LICENSE-2.0
 *
 * Unless required by applicable law or agreed to in writing, software
 * distributed under the License is distributed on an "AS IS" BASIS,
 * WITHOUT WARRANTIES OR CONDITIONS OF ANY KIND, either express or implied.
 * See the License for the specific language governing permissions and
 * limitations under the License.
 */

#include <config.h>
#include "pipeline/text.h"

#include <ctype.h>
#include <errno.h>
#include <unistd.h>
#include <zlib.h>

#include "openvswitch/dynamic-string.h"
#include "unicode.h"
#include "util.h"

#define ESC '\033'

static char *decode_wide(const struct pl_text *, const uint8_t *, size_t size,
                         struct ds *utf8);
static void clean_line(const char *start, const char *end, struct ds *);
static bool is_noise(const char *);
static void strip_comment(char *);

struct pl_text *
pl_text_create(const char *name)
{
    struct pl_text *text = xzalloc(sizeof *text);

    text->name = xstrdup(name);
    return text;
}

void
pl_text_destroy(struct pl_text *text)
{
    if (text) {
        for (size_t i = 0; i < text->n_lines; i++) {
            free(text->lines[i].s);
        }
        free(text->lines);
        free(text->name);
        free(text);
    }
}

/* Appends a copy of 's' to 'text', unless it is blank. */
void
pl_text_add(struct pl_text *text, const char *s, unsigned int number)
{
    s += strspn(s, " \t");

    size_t length = strlen(s);
    while (length && (s[length - 1] == ' ' || s[length - 1] == '\t')) {
        length--;
    }
    if (!length) {
        return;
    }

    if (text->n_lines >= text->allocated_lines) {
        text->lines = x2nrealloc(text->lines, &text->allocated_lines,
                                 sizeof *text->lines);
    }
    text->lines[text->n_lines++] = (struct pl_line) {
        xmemdup0(s, length), number
    };
}

/* Fills 'text' from the file that has its name, or from standard input if that
 * is "-". */
char *
pl_text_load(struct pl_text *text)
{
    gzFile file = (strcmp(text->name, "-") ? gzopen(text->name, "rb")
                   : gzdopen(dup(STDIN_FILENO), "rb"));
    if (!file) {
        return xasprintf("%s: %s", text->name, ovs_strerror(errno));
    }

    struct ds data = DS_EMPTY_INITIALIZER;
    char block[BUFSIZ];
    int n;
    while ((n = gzread(file, block, sizeof block)) > 0) {
        ds_put_buffer(&data, block, n);
    }

    int read_errno = errno;
    int status;
    gzerror(file, &status);
    gzclose(file);

    char *error = (status == Z_OK
                   ? pl_text_decode(text, ds_cstr(&data), data.length)
                   : xasprintf("%s: %s", text->name,
                               status == Z_ERRNO ? ovs_strerror(read_errno)
                               : "compressed data is damaged or cut short"));
    ds_destroy(&data);
    return error;
}

/* Fills 'text' from the 'size' bytes of a file in 'data'. */
char *
pl_text_decode(struct pl_text *text, const void *data, size_t size)
{
    struct ds utf8 = DS_EMPTY_INITIALIZER;
    struct ds line = DS_EMPTY_INITIALIZER;
    char *error = decode_wide(text, data, size, &utf8);

    const char *p = utf8.string ? utf8.string : data;
    const char *end = p + (utf8.string ? utf8.length : size);
    for (unsigned int number = 1; !error && p < end; number++) {
        const char *start = p;

        while (p < end && *p && *p != '\n' && *p != '\r') {
            p++;
        }
        if (p < end && !*p) {
            error = pl_text_blame(text, number,
                                  xstrdup("null byte: this is not text"));
            break;
        }

        clean_line(start, p, &line);
        if (!is_noise(ds_cstr(&line))) {
            strip_comment(line.string);
            pl_text_add(text, line.string, number);
        }

        /* A terminal's log may have several CRs before each LF. */
        const char *lf = p;
        while (lf < end && *lf == '\r') {
            lf++;
        }
        p = lf < end && *lf == '\n' ? lf + 1 : p + (p < end);
    }

    ds_destroy(&line);
    ds_destroy(&utf8);
    return error;
}

/* Returns 'cause', which it frees, as a message about 'line' of 'text'.  If
 * 'cause' is null, so is the result. */
char *
pl_text_blame(const struct pl_text *text, unsigned int line, char *cause)
{
    if (!cause) {
        return NULL;
    }

    char *error = (line ? xasprintf("%s:%u: %s", text->name, line, cause)
                   : xasprintf("%s: %s", text->name, cause));
    free(cause);
    return error;
}

/* Given the quotation mark that opens a string, returns what follows the one
 * that closes it, or null if none does. */
const char *
pl_skip_quoted(const char *s)
{
    for (const char *p = s + 1; *p; p++) {
        if (*p == *s) {
            return p + 1;
        } else if (*p == '\\' && p[1]) {
            p++;
        }
    }
    return NULL;
}

static int
get_utf16(const uint8_t *p, bool big_endian)
{
    return p[!big_endian] << 8 | p[big_endian];
}

/* If 'data' is in UTF-16, converts it into 'utf8'.  Without a byte-order mark,
 * it shows by the zero half of its first character. */
static char *
decode_wide(const struct pl_text *text, const uint8_t *data, size_t size,
            struct ds *utf8)
{
    if (size < 2) {
        return NULL;
    }

    bool big = get_utf16(data, true) == 0xfeff || (!data[0] && data[1]);
    bool little = get_utf16(data, false) == 0xfeff || (data[0] && !data[1]);
    if (!big && !little) {
        return NULL;
    } else if (size % 2) {
        return xasprintf("%s: UTF-16 text ends in half a character",
                         text->name);
    }

    for (size_t i = 0; i < size; i += 2) {
        int c = get_utf16(&data[i], big);
        int next = i + 2 < size ? get_utf16(&data[i + 2], big) : 0;

        if (uc_is_leading_surrogate(c) && uc_is_trailing_surrogate(next)) {
            c = utf16_decode_surrogate_pair(c, next);
            i += 2;
        }
        ds_put_utf8(utf8, uc_is_surrogate(c) ? 0xfffd : c);
    }
    return NULL;
}

/* Returns the end of the terminal escape sequence at 'p', or 'p' if it is not
 * one that is known. */
static const char *
skip_escape(const char *p, const char *end)
{
    if (end - p < 3) {
        return p;
    } else if (p[1] == '(') {           /* Character set, from "tput sgr0". */
        return p + 3;
    }

    const char *q = p + 2;
    if (p[1] == '[') {                  /* Color, cursor or mode. */
        while (q < end && *q >= ' ' && *q < '@') {
            q++;
        }
    } else if (p[1] == ']') {           /* Window title. */
        while (q < end && *q != '\a' && !(*q == '\\' && q[-1] == ESC)) {
            q++;
        }
    } else {
        return p;
    }
    return q < end ? q + 1 : p;
}

static bool
has_prefix(const char *p, const char *end, const char *prefix)
{
    return end - p >= strlen(prefix) && !memcmp(p, prefix, strlen(prefix));
}

/* Sets 'line' to what a reader would see of the bytes from 'p' to 'end'. */
static void
clean_line(const char *p, const char *end, struct ds *line)
{
    ds_clear(line);
    while (p < end) {
        const char *start = p;

        while (p < end && isascii(*p) && *p >= ' ') {
            p++;
        }
        ds_put_buffer(line, start, p - start);

        if (p == end) {
            break;
        } else if (*p == ESC && skip_escape(p, end) != p) {
            p = skip_escape(p, end);
        } else if (has_prefix(p, end, "\xef\xbb\xbf")       /* Byte order. */
                   || has_prefix(p, end, "\xe2\x80\x8b")) { /* Zero width. */
            p += 3;
        } else if (has_prefix(p, end, "\xc2\xa0")) {        /* No-break. */
            ds_put_char(line, ' ');
            p += 2;
        } else if (*p == '\f' || (*p == '\032' && p + 1 == end)) {
            p++;                        /* End of a page, or of a DOS file. */
        } else {
            ds_put_char(line, *p++);
        }
    }
}

/* Recognizes "user@host:~$ command", "[root@host ~]#", "sh-4.4# command",
 * "PS C:\> command" and the like. */
static bool
is_prompt(const char *s)
{
    const char *sign = s + strcspn(s, "$#%>=,");

    return (*sign && *sign != '=' && *sign != ','
            && (!sign[1] || sign[1] == ' ')
            && (sign == s || *(sign - 1) != ' '
                || strcspn(s, "@~/") < sign - s));
}

/* Returns true if 's' is certainly not, and does not contain, a rule. */
static bool
is_noise(const char *s)
{
    static const char *const headers[] = {
        "NXST_FLOW reply", "OFPST_FLOW reply",
        "NXST_GROUP_DESC reply", "OFPST_GROUP_DESC reply",
        "NXT_TLV_TABLE_REPLY", "Script started on ", "Script done on ",
    };

    if (strstr(s, "actions=") || strstr(s, "action=")
        || strstr(s, "group_id=")) {
        /* Only the command that made the dump is known to be harmless. */
        const char *bar = strchr(s, '|');
        const char *dump = strstr(s, "dump-");

        return bar && dump && dump < bar && bar < strchr(s, '=');
    }

    s += strspn(s, " \t");
    for (size_t i = 0; i < ARRAY_SIZE(headers); i++) {
        if (!strncmp(s, headers[i], strlen(headers[i]))) {
            return true;
        }
    }
    return (is_prompt(s)
            || (strstr(s, "ctl ") && strstr(s, "dump-")
                && strstr(s, "dump-") < s + strcspn(s, ",")));
}

static void
strip_comment(char *s)
{
    const char *p = s;

    while ((p = strpbrk(p, "#\"'")) && *p != '#') {
        const char *end = pl_skip_quoted(p);

        p = end ? end : p + 1;
    }
    if (p) {
        s[p - s] = '\0';
    }
}
