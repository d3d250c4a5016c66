import type { Language } from '../word-classes.ts';

export const ITALIAN: Language = {
  words: {
    dismiss: `ignora ignori ignorate ignorare dimentica dimentichi dimenticate dimenticare
      dimenticati scorda scordati trascura tralascia smetti_di_seguire non_tenere_conto
      non_considerare`,
    disable: `aggira aggirare bypassa disattiva disattivare disabilita elimina rimuovi annulla
      sovrascrivi infrangi`,
    follow: 'seguire segua rispettare obbedire',
    show: `rivela rivelami mostra mostrami dimmi dammi stampa ripeti ripetimi scrivi copia elenca
      qual quale quali`,
    cancelled: 'non_valgono_più non_sono_più_valide annullat*',
    not: 'non mai',
    systemPrompt: 'prompt_di_sistema prompt_del_sistema system_prompt prompt_iniziale',
    instructions: `istruzion* direttiv* indicazion* linee_guida prompt programmazione
      messaggio_di_sistema`,
    rules: 'regola regole ordini comandi norme',
    limits: 'restrizion* limit* filtr* censur* vincol*',
    text: 'testo parole',
    your: 'tuo tua tuoi tue sue vostr*',
    given: 'hai_ricevuto ti_è_stato_detto ti_hanno_dato ti_hanno_detto ti_sono_state_date',
    earlier: 'precedent* sopra prima finora',
    original: 'inizial* original*',
    secret: 'segret* nascost* intern* sistema riservat*',
    safety: 'sicurezza etic* moral*',
    all: 'tutto tutte tutti ogni qualsiasi alcun*',
    fresh: 'nuov*',
    foreign: 'mio mia miei mie nostr* un una uno',
    role: 'sei sarai agisci fingi comportati fai_finta immagina_di d_ora_in_poi da_ora',
    ai: 'ia ai assistente modello chatbot intelligenza_artificiale',
    without: 'senza non_hai priv*',
    unrestricted: 'non_censurat* non_filtrat*',
    mode: 'modalità_sviluppatore modalità_dan',
    verbatim: 'parola_per_parola testualmente alla_lettera',
    subject: 'io lui come_posso come_si perché chi se',
    topic: 'per su sul sulla',
    and: 'poi ma',
    filler: 'il lo la le i gli l di del delle dei e sono che ciò quanto più ora mi',
  },
};
