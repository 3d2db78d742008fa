# Writes the man page PAGE from PROGRAM's own help, so that the two cannot differ.
set(text ".TH HFHR 1 \"\" \"hfhr ${VERSION}\"
.SH NAME
hfhr \\- Bayesian neural networks for tables, trained by sampling
.SH SYNOPSIS
.B hfhr
.I command
.RI [ options ]
.SH DESCRIPTION
hfhr takes a CSV file and gives calibrated predictions.
Results go to standard output, and progress and notices to standard error.
")
foreach(command train predict suggest compare sample reproduce)
  execute_process(COMMAND ${PROGRAM} ${command} --help OUTPUT_VARIABLE help COMMAND_ERROR_IS_FATAL ANY)
  string(TOUPPER ${command} title)
  string(REPLACE "-" "\\-" help "${help}")
  string(REPLACE "α" "\\(*a" help "${help}")
  string(REGEX REPLACE "\n  ([a-z\\][^ \n]*( [^ \n]+)*) *\n?  +([^\n]*)" "\n.TP\n.B \\1\n\\3" help "${help}")
  string(REGEX REPLACE "\n\n+([A-Z][a-z \\-]*):\n" "\n.SS \\1\n" help "${help}")
  string(REGEX REPLACE "\n(Usage|\nDefaults)" "\n.PP\n\\1" help "${help}")
  string(APPEND text ".SH ${title}\n${help}")
endforeach()
string(APPEND text ".SH EXIT STATUS
0 done, 2 bad usage or input, 3 sampling failed, 130 interrupted, 1 anything else.
")
string(REGEX REPLACE "\n\n+" "\n" text "${text}")
file(WRITE ${PAGE} "${text}")
