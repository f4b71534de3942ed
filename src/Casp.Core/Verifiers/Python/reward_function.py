"""A user's reward function: how it is found or made, and whose convention it follows."""
import ast
import inspect
import sys

import reward_import
from reward_faults import Fault, explain
from reward_reading import is_variadic, keywords_read

# Each convention is known by the keyword under which it passes the responses.
TRL, VERL, VERL_BATCH = "completions", "solution_str", "solution_strs"
KEYWORDS = {
    VERL: ["data_source", VERL, "ground_truth", "extra_info"],
    VERL_BATCH: ["data_sources", VERL_BATCH, "ground_truths", "extra_infos"],
    TRL: [TRL, "prompts", "completion_ids", "trainer_state", "log_metric", "log_extra", "truncated"],
}


class YamlWords(ast.NodeTransformer):
    """Reads true, false and null, as verl's reward_kwargs spell them."""

    VALUES = {"true": True, "false": False, "null": None}

    def visit_Name(self, node):
        return ast.Constant(self.VALUES[node.id]) if node.id in self.VALUES else node


def parse_arguments(name, text):
    try:
        call = YamlWords().visit(ast.parse(f"f({text})", mode="eval")).body
        if not isinstance(call.func, ast.Name) or any(each.arg is None for each in call.keywords):
            raise ValueError(text)
        return ([ast.literal_eval(each) for each in call.args],
                {each.arg: ast.literal_eval(each.value) for each in call.keywords})
    except (SyntaxError, ValueError, TypeError, AttributeError):
        raise Fault(f"The arguments of {name}({text}) cannot be read. Write them as in Python, with each text in "
                    f"quotes, as in {name}(limit=20, unit='words').") from None


def parameters_of(target):
    try:
        return inspect.signature(target).parameters
    except (TypeError, ValueError):
        # Compiled code may have no signature.
        return inspect.signature(lambda **kwargs: None).parameters


def names_keyword(error, convention):
    return any(f"'{name}'" in str(error) for name in KEYWORDS[convention])


def is_about_keywords(error):
    return isinstance(error, (KeyError, TypeError)) and any(names_keyword(error, each) for each in KEYWORDS)


class Function:
    def __init__(self, term):
        self.name = term["name"]
        self.setting = term["setting"]  # The flag or the recipe key that named it, for messages.
        self.positional, self.arguments = parse_arguments(self.name, term["arguments"] or "")
        self.is_made = False
        self.take(self.find(term["source"]))
        if self.is_factory():
            self.make()
        elif self.positional:
            raise Fault(f"The reward function {self.name} is called with keywords. Name each argument, as in "
                        f"{self.name}(limit=20).")
        for name in self.arguments:
            if name not in self.named and not self.takes_any:
                raise Fault(f"The reward function {self.name} has no parameter '{name}'. "
                            f"It has: {', '.join(self.named) or 'none'}.")

    def find(self, source):
        try:
            target = module = reward_import.load(source)
        except BaseException as error:
            raise Fault(f"{source} could not be imported by {sys.executable}. {explain(error)}.") from None
        for part in self.name.split("."):
            # An ordinary method needs an object of its class.
            if inspect.isclass(target) and inspect.isfunction(inspect.getattr_static(target, part, None)):
                if "self" in parameters_of(getattr(target, part)):
                    target = self.create(target)
            target = getattr(target, part, None)
        if not callable(target):
            known = [name for name, value in vars(module).items() if inspect.isfunction(value)
                     or (inspect.isclass(value) and value.__module__ == module.__name__)]
            raise Fault(f"{source} has no function '{self.name}'. Its functions are: {', '.join(known) or 'none'}.")
        return target

    def take(self, target):
        self.target = target
        parameters = parameters_of(target)
        self.named = {name: each for name, each in parameters.items() if not is_variadic(each)}
        self.takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
        self.reads = keywords_read(target, parameters) - set(self.arguments)
        stated = [each for each in KEYWORDS if each in self.named]
        seen = [each for each in KEYWORDS if each in self.reads]
        is_bare_verl = (self.name.split(".")[-1] == "compute_score" and self.takes_any
                        and not any(name in self.named for name in KEYWORDS[TRL]))
        self.convention = (stated or seen or [VERL if is_bare_verl else TRL])[0]
        self.untried = [] if stated or seen else [each for each in KEYWORDS if each != self.convention]

    def is_factory(self):
        """A class, or a function that cannot be given the responses and needs no more than its arguments."""
        if inspect.isclass(self.target):
            return True
        if self.is_made or inspect.iscoroutinefunction(self.target):
            return False
        if any(name in self.named for name in [VERL, VERL_BATCH, *KEYWORDS[TRL]]):
            return False
        if self.takes_any:
            return bool(self.positional)
        return bool(self.positional) or not self.missing(self.arguments)

    def make(self):
        """Puts what a class or a factory makes in its place. A function that gives values stays as it is."""
        given = self.positional, self.arguments
        made = self.create(self.target)
        if callable(made):
            self.take(made)
        elif inspect.isclass(self.target):
            methods = [name for name, _ in inspect.getmembers(made, inspect.ismethod) if not name.startswith("_")]
            raise Fault(f"An object of the class {self.name} cannot be called. Give it a __call__ method, or name a "
                        f"method, as in {self.name}.{(methods or ['score'])[0]}.")
        elif isinstance(made, (list, tuple)) and made and all(map(callable, made)):
            raise Fault(f"{self.name} makes several reward functions. Give each a name in the file, as with "
                        f"'first, second = {self.name}()', and name each with {self.setting}.")
        else:
            self.positional, self.arguments = given

    def create(self, maker):
        """The arguments go to the maker, and so no longer to what it makes."""
        positional, arguments = self.positional, self.arguments
        self.positional, self.arguments, self.is_made = [], {}, True
        try:
            return maker(*positional, **arguments)
        except BaseException as error:
            example = ", ".join(f"{name}=..." for name, each in parameters_of(maker).items() if not is_variadic(each))
            cure = f" Its arguments go after its name, as in {self.name}({example})." if example else ""
            raise Fault(f"The reward function {self.name} could not be made. {explain(error)}.{cure}") from None

    def missing(self, keywords):
        return [name for name, each in self.named.items() if each.default is each.empty and name not in keywords]

    def call(self, keywords):
        """Passes the keywords that the function takes. As with verl's reward_kwargs, the user's arguments win."""
        keywords = {**keywords, **self.arguments}
        missing = self.missing(keywords)
        if missing:
            example = ", ".join(f"{name}=..." for name in missing)
            raise Fault(f"The reward function {self.name} needs '{missing[0]}', which is neither a column of the data "
                        f"nor given by Casp. It can have: {', '.join(keywords)}. To give it a value yourself, write "
                        f"{self.name}({example}).")
        if not self.takes_any:
            keywords = {name: value for name, value in keywords.items() if name in self.named}
        return self.target(**keywords)

    def adapts_to(self, error):
        """Takes another convention if the function's code shows none, and it has failed on the keywords of this one."""
        if not self.untried or not is_about_keywords(error):
            return False
        missed = [each for each in self.untried if names_keyword(error, each)]
        self.convention = (missed or self.untried)[0]
        self.untried.remove(self.convention)
        return True
