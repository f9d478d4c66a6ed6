/* From bytes to UTF-8, in which every line ends with a single '\n'. */

#include "reader.h"

#include <stdint.h>
#include <stdlib.h>

static char *put_utf8(char *out, uint32_t code) {
    int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    *out++ = (char)(more ? (0xFF80 >> more & 0xFF) | code >> 6 * more : code);
    while (more-- > 0) *out++ = (char)(0x80 | (code >> 6 * more & 0x3F));
    return out;
}

static bool is_utf8(const unsigned char *bytes, size_t size) {
    for (size_t at = 0; at < size;) {
        unsigned char lead = bytes[at++];
        if (lead < 0x80) continue;
        if (lead < 0xC2 || lead > 0xF4) return false;
        for (int more = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3; more > 0; more--)
            if (at == size || (bytes[at++] & 0xC0) != 0x80) return false;
    }
    return true;
}

static char *put_utf16(char *out, const unsigned char *bytes, size_t size) {
    size_t high = bytes[0] == 0xFF;
    for (size_t at = 2; at + 1 < size; at += 2) {
        uint32_t code = (uint32_t)bytes[at + high] << 8 | bytes[at + !high];
        if (code >> 10 == 0x36 && at + 3 < size && bytes[at + 2 + high] >> 2 == 0x37) {
            at += 2;
            code =
                0x10000 + ((code & 0x3FF) << 10 | (bytes[at + high] & 3u) << 8 | bytes[at + !high]);
        }
        out = put_utf8(out, code >> 11 == 0x1B ? 0xFFFD : code);
    }
    return out;
}

bool csv_decode(reader *r, const unsigned char *bytes, size_t size) {
    if (size >= 4 && (!memcmp(bytes, "PK\3\4", 4) || !memcmp(bytes, "\xD0\xCF\x11\xE0", 4)))
        return csv_fail(r->table, 0, 0, "this is a workbook or an archive: save the sheet as CSV");
    if (size > SIZE_MAX / 2 - 2 || !(r->text = malloc(2 * size + 2)))
        return csv_out_of_memory(r->table);

    char *end = r->text;
    if (size >= 2 && (!memcmp(bytes, "\xFF\xFE", 2) || !memcmp(bytes, "\xFE\xFF", 2))) {
        if (size % 2) return csv_fail(r->table, 0, 0, "this UTF-16 file is cut short");
        end = put_utf16(end, bytes, size);
    } else {
        size_t at = size >= 3 && !memcmp(bytes, "\xEF\xBB\xBF", 3) ? 3 : 0;
        bool utf8 = is_utf8(bytes, size);
        if (!utf8) csv_note(r->table, "the file is not UTF-8, so its names are read as Latin-1");
        for (; at < size; at++)
            if (utf8)
                *end++ = (char)bytes[at];
            else
                end = put_utf8(end, bytes[at]);
    }

    char *out = r->text;
    size_t line = 1;
    for (const char *in = r->text; in < end; in++) {
        if (!*in)
            return csv_fail(
                r->table, line, 0,
                "a zero byte: this is not text, or it is UTF-16 without a byte-order mark; "
                "save it as UTF-8");
        if (*in == '\r' && in + 1 < end && in[1] == '\n') continue;
        *out = *in == '\r' ? '\n' : *in;
        line += *out++ == '\n';
    }
    strcpy(out, "\n");
    return true;
}
