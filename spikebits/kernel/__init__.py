"""The process behind a served page. It runs a notebook once, and then speaks only the widgets' protocol.

| module  | job                                                                    |
|---------|------------------------------------------------------------------------|
| wire    | the bytes between a kernel, the server and the page                    |
| link    | a kernel's end of its socket to the server                             |
| launch  | how a process starts, and what it inherits                             |
| warm    | what a kernel has loaded before its visitor comes                      |
| process | what the server can ask: fork, build a lesson ahead, serve a visitor   |
| cells   | running cells, and collecting what they show                           |
| comms   | the widgets' messages, and the few that a page may send                |
| host    | what widgetlib gets from the server: turns to refine, and the class    |
"""
