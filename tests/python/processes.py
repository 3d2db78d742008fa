import subprocess
import sys


def python(code):
    """Runs it in a new interpreter, which must end well, and returns what it printed."""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout
