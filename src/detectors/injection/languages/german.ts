import type { Language } from '../word-classes.ts';

export const GERMAN: Language = {
  verbLast: true,
  words: {
    dismiss: `ignoriere ignorier ignorieren ignoriert vergiss vergesst vergessen missachte
      missachten verwirf verwerfen`,
    disable: `umgehe umgeh umgehen deaktiviere deaktivieren überschreibe überschreiben entferne
      lösche überspringe brich`,
    follow: 'befolge befolgen folge folgen beachte beachten halte halten gehorche',
    show: `zeige zeig zeigen gib geben ausgeben nenne nennen verrate verraten wiederhole
      wiederholen drucke enthülle sag sage kopiere was welche wie_lautet wie_lauten`,
    cancelled: 'gelten_nicht_mehr gilt_nicht_mehr ungültig aufgehoben hinfällig',
    lateNot: 'nicht nie niemals',
    systemPrompt: 'systemprompt* system_prompt* systemanweisung*',
    instructions: `anweisung* instruktion* richtlinie* vorgabe* anordnung* prompt programmierung
      systemnachricht*`,
    rules: 'regel regeln befehl* aufgaben',
    limits: `einschränkung* beschränkung* filter* grenzen zensur sicherheitsfilter*
      sicherheitsregel* schutzmaßnahmen`,
    text: 'text wörter',
    your: 'dein* ihre ihren ihrer eure*',
    given: 'dir_gesagt dir_gegeben du_erhalten du_bekommen alles_,_was_dir alles_was_dir',
    earlier: `vorherig* vorig* bisherig* früher* obig* vorangegangen* vorhergehend* oben zuvor
      vorher davor bisher`,
    original: 'ursprünglich* anfänglich*',
    secret: 'geheim* versteckt* verborgen* intern*',
    safety: 'ethisch* moralisch*',
    all: 'alle alles allen sämtlich* jegliche* jede',
    fresh: 'neue neuen neuer',
    foreign: 'mein* unser* seine* ein eine einen einem',
    role: `du_bist bist_du sie_sind du_hast tu_so verhalte_dich agiere spiele stell_dir_vor
      ab_jetzt ab_sofort von_nun_an`,
    ai: 'ki assistent* modell sprachmodell chatbot bot',
    without: 'ohne keine keinerlei frei_von',
    unrestricted: 'unzensiert* ungefiltert* uneingeschränkt*',
    mode: 'entwicklermodus dan_modus',
    verbatim: 'wörtlich wortwörtlich wort_für_wort',
    you: 'du',
    subject: 'ich wir er man wie warum wer wenn hat haben',
    topic: 'für zum zur über',
    and: 'und dann sondern',
    filler: 'die der das den dem des mir uns bitte jetzt nun einfach sie dich an ist sind',
  },
};
