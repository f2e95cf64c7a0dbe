/* Real-time scheduling and locked memory, where they are allowed. */
#pragma once

/* For the acquisition thread: locks memory and raises its priority. Warns once if refused. */
void realtime_request(void);

/* For the live thread, after that: a priority just below, on the same core. Handing a block over
 * is then a switch of threads, and not the waking of a second core. */
void realtime_follow(void);

/* Returns the calling thread to ordinary scheduling, on any core. */
void realtime_release(void);

/* Keeps freed memory for the next message, instead of faulting each one's pages in anew. */
void realtime_keep_heap(void);
