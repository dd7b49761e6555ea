"""Asks the endpoint in argv[1] about data.trig and changes it, with SPARQLWrapper and with rdflib."""

import sys
import warnings

from rdflib import Graph, Literal, Namespace
from rdflib.plugins.stores.sparqlstore import SPARQLStore, SPARQLUpdateStore
from SPARQLWrapper import CSV, GET, JSON, JSONLD, POST, POSTDIRECTLY, TURTLE, URLENCODED, XML, SPARQLWrapper
from SPARQLWrapper.SPARQLExceptions import QueryBadFormed

# SPARQLWrapper only warns when it gets a format that it did not ask for.
warnings.simplefilter("error", RuntimeWarning)

ENDPOINT: str = sys.argv[1]
EX = Namespace("http://example.org/")
NAMES = "SELECT ?n { ?s <http://example.org/name> ?n } ORDER BY STR(?n)"
EVERYTHING = "CONSTRUCT { ?s ?p ?o } WHERE { ?s ?p ?o }"


def same(got: object, want: object) -> None:
    if got != want:
        raise AssertionError(f"got {got!r}, want {want!r}")


def check_graph(graph: Graph) -> None:
    same(len(graph), 6)
    same(set(graph.objects(None, EX.name)), {Literal("Ada", lang="en"), Literal("Émile"), Literal('<&"\n>')})


def check_wrapper(method: str, encoding: str) -> None:
    def ask(query: str, result_format: str):
        client = SPARQLWrapper(ENDPOINT, returnFormat=result_format)
        client.setMethod(method)
        client.setRequestMethod(encoding)
        client.setQuery(query)
        return client.queryAndConvert()

    same([row["n"]["value"] for row in ask(NAMES, JSON)["results"]["bindings"]], ['<&"\n>', "Ada", "Émile"])
    same(len(ask(NAMES, XML).getElementsByTagName("result")), 3)
    same(ask(NAMES, CSV).decode().splitlines()[-1], "Émile")
    same(ask('ASK { ?s ?p "Émile" }', JSON)["boolean"], True)
    check_graph(ask(EVERYTHING, XML))
    check_graph(ask(EVERYTHING, JSONLD))
    check_graph(Graph().parse(data=ask(EVERYTHING, TURTLE), format="turtle"))
    try:
        ask("SELECT * {", JSON)
    except QueryBadFormed as error:
        same("query:1:" in str(error), True)
    else:
        raise AssertionError("a bad query passed")


def check_store(method: str, result_format: str) -> None:
    store = SPARQLStore(ENDPOINT, method=method, returnFormat=result_format)
    named = Graph(store, identifier=EX.g)
    same(list(named), [(EX["émile"], EX.name, Literal("Émile"))])
    same(len(named), 1)
    same([graph for graph in store.contexts()], [EX.g])
    whole = Graph(store)
    same(whole.value(EX.ada, EX.born), Literal(1815))
    same([str(row.n) for row in whole.query(NAMES)], ['<&"\n>', "Ada", "Émile"])
    same(whole.query("ASK { ?s ?p 1816 }").askAnswer, False)
    if result_format == "xml":
        check_graph(whole.query(EVERYTHING).graph)


def check_updates(autocommit: bool) -> None:
    store = SPARQLUpdateStore(ENDPOINT, ENDPOINT, autocommit=autocommit)
    graph, text = Graph(store, identifier=EX.new), Literal('é <&"\n\\>', lang="fr")
    graph.add((EX.a, EX.name, text))
    graph.addN((EX.a, EX.size, Literal(n), graph) for n in range(3))
    graph.remove((EX.a, EX.size, Literal(1)))
    graph.update("DELETE { ?s ex:size ?n } INSERT { ?s ex:was ?n } WHERE { ?s ex:size ?n }", initNs={"ex": EX}, initBindings={"n": Literal(2)})
    store.commit()
    same(set(graph), {(EX.a, EX.name, text), (EX.a, EX.size, Literal(0)), (EX.a, EX.was, Literal(2))})
    graph.remove((None, EX.size, None))
    same(len(graph), 2)
    store.remove_graph(graph)
    store.commit()
    same(list(store.contexts()), [EX.g])


for how in [(GET, URLENCODED), (POST, URLENCODED), (POST, POSTDIRECTLY)]:
    check_wrapper(*how)
for how in [("GET", "xml"), ("POST", "json"), ("POST_FORM", "xml")]:
    check_store(*how)
for autocommit in [True, False]:
    check_updates(autocommit)
print("ok")
