"""The names that contest sites let a solution use without importing them."""

STARRED = (
    "string re datetime collections heapq bisect copy math random statistics itertools functools operator io sys "
    "json builtins typing"
).split()


class ListNode:
    def __init__(self, val=0, next=None):
        self.val = val
        self.next = next


class TreeNode:
    def __init__(self, val=0, left=None, right=None):
        self.val = val
        self.left = left
        self.right = right


def list_node(values):
    head = None
    for value in reversed(values or []):
        head = ListNode(value, head)
    return head


def tree_node(values):
    """Builds a tree from its values level by level, with None for a missing child."""
    nodes = [None if value is None else TreeNode(value) for value in values or []]
    children = iter(nodes[1:])
    for node in filter(None, nodes):
        node.left = next(children, None)
        node.right = next(children, None)
    return nodes[0] if nodes else None


def same_nodes(first, second, links):
    pending = [(first, second)]
    while pending:
        a, b = pending.pop()
        if a is None and b is None:
            continue
        if a is None or b is None or a.val != b.val:
            return False
        pending += [(getattr(a, link), getattr(b, link)) for link in links]
    return True


NODES = {
    "ListNode": ListNode,
    "TreeNode": TreeNode,
    "list_node": list_node,
    "tree_node": tree_node,
    "is_same_list": lambda first, second: same_nodes(first, second, ["next"]),
    "is_same_tree": lambda first, second: same_nodes(first, second, ["left", "right"]),
}


def names():
    found = {}
    for module in STARRED:
        exec("from %s import *" % module, found)
    found.update({module: __import__(module) for module in STARRED}, **NODES)
    return found
