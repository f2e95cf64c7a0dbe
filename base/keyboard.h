/* Single keys from standard input, without waiting for Enter. */
#pragma once
#include <stdbool.h>
#include <termios.h>

enum { KEY_ESCAPE = 27, KEY_NOTHING = -1, KEY_INPUT_ENDED = -2 };

struct keyboard {
    bool is_terminal;
    struct termios saved;
};

void keyboard_open(struct keyboard *keyboard);
void keyboard_close(const struct keyboard *keyboard);

/* A character, or one of the above. Arrow and function keys give KEY_NOTHING. */
int keyboard_read(int timeout_ms);
