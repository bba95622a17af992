"""The web server: Voilà's front end, behind a short list of routes and a pool of our own kernels.

| module      | job                                                              |
|-------------|------------------------------------------------------------------|
| arguments   | the command's flags, which become `options`                      |
| announcing  | the server's addresses, and what the terminal shows              |
| app         | routes, start and stop                                           |
| connections | how many sockets are watched at once                             |
| access      | token, visitor, and the Host and Origin checks                   |
| pages       | the landing page and health                                      |
| rendering   | a notebook as a page, and one section embedded                   |
| notebooks   | a notebook's prose and code                                      |
| assets      | Voilà's and the widgets' scripts, compressed and cacheable       |
| borrowed    | every undocumented use of Voilà and nbconvert                    |
| relay       | the websocket between a page and its kernel                      |
| pool        | the open pages: limits, budgets and culling                      |
| usage       | memory and processor time                                        |
| turns       | whose refinement may run                                         |
| nursery     | where kernels come from, and lessons built ahead                 |
| workers     | the processes that hold a class's pages where nothing can fork   |
| kernel      | one kernel, whose inside is the package `spikebits.kernel`       |
| room        | a class's answers, experiments and offered scene                 |
| plan        | the steps of the 90-minute class                                 |
| teacher     | the teacher's page                                               |
"""
