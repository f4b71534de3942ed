"""Says whether each text that it is sent is valid Python. It runs none of them."""
import warnings

import casp_host as host


def main():
    casp = host.connect()
    warnings.simplefilter("ignore")
    casp.send("K")
    while True:
        source = casp.receive()[1].decode()
        try:
            compile(source, "tests", "exec")
            casp.send("E")
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            casp.send("E", host.describe(error))
