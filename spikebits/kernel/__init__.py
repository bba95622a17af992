"""The process behind a served page. It runs a notebook once, and then speaks only the widgets' protocol.

| module   | job                                                                    |
|----------|------------------------------------------------------------------------|
| wire     | the bytes between a kernel, the server and the page                    |
| link     | a kernel's end of its socket to the server                             |
| gate     | the few messages that a page may send                                  |
| host     | what widgetlib gets from the server: turns to refine, and the class    |
| launch   | how a process starts, and what it inherits                             |
| warm     | what a process has loaded before its visitor comes                     |
| process  | what the server can ask of a process                                   |
| jupyter  | a user's own notebook, on ipykernel                                    |
| light    | a page on the light kernel, which starts and copies much faster        |
| cells    | its running of cells, and what they show                               |
| comms    | its widgets and their messages                                         |
| worker   | many pages of our lessons in one process, where nothing can be forked  |
| snapshot | a built lesson, from which a worker copies each page                   |
"""
