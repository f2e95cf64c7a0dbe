#include "base/keyboard.h"
#include <errno.h>
#include <poll.h>
#include <unistd.h>

enum { SEQUENCE_PAUSE_MS = 30 }; /* A terminal sends the bytes of one key faster than this. */

void keyboard_open(struct keyboard *keyboard)
{
    keyboard->is_terminal = tcgetattr(STDIN_FILENO, &keyboard->saved) == 0;
    if (!keyboard->is_terminal)
        return;
    struct termios single_keys = keyboard->saved;

    single_keys.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    single_keys.c_cc[VMIN] = 1;
    single_keys.c_cc[VTIME] = 0;
    tcsetattr(STDIN_FILENO, TCSAFLUSH, &single_keys);
}

void keyboard_close(const struct keyboard *keyboard)
{
    if (keyboard->is_terminal)
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &keyboard->saved);
}

static int read_byte(int timeout_ms)
{
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    unsigned char byte;

    if (poll(&input, 1, timeout_ms) <= 0)
        return KEY_NOTHING;
    const ssize_t count = read(STDIN_FILENO, &byte, 1);

    if (count == 1)
        return byte;
    return count < 0 && errno == EINTR ? KEY_NOTHING : KEY_INPUT_ENDED;
}

int keyboard_read(int timeout_ms)
{
    int key = read_byte(timeout_ms);

    if (key != KEY_ESCAPE)
        return key;

    /* An arrow sends ESC [ B, which must neither stop the rig nor mark a back sheet. */
    key = read_byte(SEQUENCE_PAUSE_MS);
    if (key != '[' && key != 'O')
        return KEY_ESCAPE;
    do
        key = read_byte(SEQUENCE_PAUSE_MS);
    while (key >= 0 && (key < '@' || key == '['));
    return KEY_NOTHING;
}
