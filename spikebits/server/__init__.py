"""The web server: Voilà's front end and executor, behind a short list of routes and a pool of warm kernels.

| module  | job                                                        |
|---------|------------------------------------------------------------|
| app     | routes, start and stop                                     |
| access  | token, visitor, and the Host and Origin checks             |
| pages   | the landing page and the lesson frame                      |
| assets  | Voilà's and the widgets' scripts, compressed and cacheable |
| relay   | the websocket between a page and its kernel                |
| pool    | spare kernels, limits and culling                          |
| kernel  | one kernel, seen from the server                           |
| launch  | how a kernel's process starts                              |
| warm    | what a kernel has loaded before its visitor comes          |
"""
