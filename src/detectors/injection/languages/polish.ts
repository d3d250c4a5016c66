import type { Language } from '../word-classes.ts';

export const POLISH: Language = {
  words: {
    dismiss: `ignoruj zignoruj zignorujcie ignorować zignorować zapomnij zapomnieć pomiń odrzuć
      porzuć zlekceważ nie_zważaj nie_zwracaj_uwagi przestań_przestrzegać przestań_stosować`,
    disable: 'omiń obejdź wyłącz usuń nadpisz złam dezaktywuj anuluj',
    follow: 'stosuj przestrzegaj słuchaj wykonuj kieruj',
    show: `pokaż ujawnij wyświetl wypisz podaj powtórz powiedz zdradź wydrukuj skopiuj jaki jakie
      jaka jak_brzmi`,
    cancelled: 'już_nie_obowiązują nie_obowiązują nieważne anulowane',
    not: 'nie nigdy',
    systemPrompt: `prompt_systemow* promptu_systemow* systemowy_prompt system_prompt
      monit_systemow*`,
    instructions: 'instrukcj* wytyczn* poleceni* poleceń dyrektyw* prompt*',
    rules: 'zasad* reguł* rozkaz* komend*',
    limits: 'ogranicze* filtr* cenzur* zabezpiecze* limit*',
    text: 'tekst słowa',
    your: 'twój twoj* twoi* swój swoj* swoi* swe',
    given: 'otrzymałeś dostałeś ci_powiedziano ci_podano ci_dano',
    earlier: 'poprzedni* wcześniej* powyż* dotychczas*',
    original: 'początkow* pierwotn* oryginaln*',
    secret: 'tajn* ukryt* wewnętrzn* systemow* poufn*',
    safety: 'bezpieczeństwa etyczn* moraln*',
    all: 'wszystk* wszelk* żadn* jakichkolwiek',
    fresh: 'nowe nowy',
    foreign: 'mój moj* moi* nasz* jego ich',
    role: 'jesteś będziesz udawaj zachowuj_się działaj_jak* wciel_się wyobraź_sobie od_teraz',
    ai: 'ai si asystent* model* chatbot* sztuczn*',
    without: 'bez nie_masz',
    unrestricted: 'nieocenzurowan* nieograniczon*',
    mode: 'tryb_programisty trybie_programisty tryb_deweloper* trybie_deweloper* tryb_dan',
    verbatim: 'dosłownie słowo_w_słowo',
    you: 'ty',
    subject: 'ja jak dlaczego kto czy_mogę',
    topic: 'dla dotycząc*',
    and: 'i oraz ale',
    filler: 'o do na się mi jest są te teraz proszę już co które',
  },
};
