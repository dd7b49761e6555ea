package page_test

func readTripleTerms(b tab) {
	b.see(".examples a", "")
	b.query("SELECT ?claim { :rumour rdf:reifies ?claim }")
	b.seeExactly(".rows td", "<<( :ada :said <<( :bob :name <b>x</b> )>>@ar--rtl )>> )>>")
	b.seeExactly(".rows bdi[dir=rtl]", "<b>x</b> )>>")
	b.click(".rows .triple a", ":ada")
	b.see(".rows tr", ":born1815:source:parish")
}
